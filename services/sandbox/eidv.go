package sandbox

func (w *world) wireEIDV() error { return nil }
