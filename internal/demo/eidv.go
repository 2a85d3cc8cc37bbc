package demo

func (t *tour) verifyCustomer() {}
