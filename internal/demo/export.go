package demo

func (t *tour) deliverExport() {}
