package demo

func (t *tour) loseReputation() {}
