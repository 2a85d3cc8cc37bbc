package registers

import "bytes"

// judgement is what the stand-ins make of images. They look at no picture, only
// for a marker among its bytes, which can be appended to any JPEG or PNG.
type judgement struct {
	noFace, passed bool
	percent        float64
}

func judge(selfie, reference []byte) judgement {
	marked := func(marker string) bool {
		return bytes.Contains(selfie, []byte(marker)) || bytes.Contains(reference, []byte(marker))
	}
	switch {
	case marked("sandbox:no-face"):
		return judgement{noFace: true}
	case len(reference) == 0 && marked("sandbox:spoof"), len(reference) > 0 && marked("sandbox:stranger"):
		return judgement{percent: 12}
	case len(reference) > 0 && marked("sandbox:lookalike"):
		return judgement{passed: true, percent: 75}
	}
	return judgement{passed: true, percent: 98}
}
