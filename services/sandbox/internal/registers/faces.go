package registers

import "bytes"

// judgement is what the stand-ins make of images. They look at no picture, only
// for a marker among its bytes, which can be appended to any JPEG or PNG.
type judgement struct {
	noFace, severalFaces, passed bool
	percent                      float64
}

// judge follows Dojah's published scales: liveness passes above 50, and a match is claimed from 60.
func judge(selfie, reference []byte) judgement {
	marked := func(marker string) bool {
		return bytes.Contains(selfie, []byte(marker)) || bytes.Contains(reference, []byte(marker))
	}
	isMatch := len(reference) > 0
	switch {
	case marked("sandbox:no-face"):
		return judgement{noFace: true}
	case marked("sandbox:two-faces"):
		return judgement{severalFaces: true}
	case !isMatch && marked("sandbox:spoof"):
		return judgement{percent: 0.0213}
	case !isMatch && marked("sandbox:marginal"):
		return judgement{passed: true, percent: 50.6184}
	case isMatch && marked("sandbox:stranger"):
		return judgement{percent: 12.0417}
	case isMatch && marked("sandbox:lookalike"):
		return judgement{passed: true, percent: 75.0092}
	case isMatch && marked("sandbox:marginal"):
		return judgement{passed: true, percent: 90.2036}
	}
	return judgement{passed: true, percent: 98.0273}
}

func (j judgement) isUnusable() bool { return j.noFace || j.severalFaces }
