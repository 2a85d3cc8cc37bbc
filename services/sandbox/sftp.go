package sandbox

import "context"

func (w *world) wireSFTP(context.Context) error { return nil }
