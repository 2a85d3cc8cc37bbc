package demo

func (t *tour) replayDeadLetter() {}
