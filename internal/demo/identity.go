package demo

func (t *tour) failOver() {}
