package picture

import (
	"bytes"
	"strings"

	"github.com/gabriel-vasile/mimetype"
)

// Format is the media type of a kind of file that this package reads.
type Format string

// The formats.
const (
	JPEG Format = "image/jpeg"
	PNG  Format = "image/png"
	WebP Format = "image/webp"
	TIFF Format = "image/tiff"
)

func (f Format) name() string {
	if f == WebP {
		return "WebP"
	}
	return strings.ToUpper(strings.TrimPrefix(string(f), "image/"))
}

// Sniff reports which format content starts like. It does not look at the rest.
func Sniff(content []byte) (Format, bool) {
	has := func(offset int, signature string) bool {
		return len(content) >= offset && bytes.HasPrefix(content[offset:], []byte(signature))
	}
	switch {
	case has(0, "\xff\xd8\xff"):
		return JPEG, true
	case has(0, "\x89PNG\r\n\x1a\n"):
		return PNG, true
	case has(0, "RIFF") && has(8, "WEBP"):
		return WebP, true
	case has(0, "II*\x00"), has(0, "MM\x00*"):
		return TIFF, true
	}
	return "", false
}

const (
	saveAsJPEG   = "save it as JPEG"
	exportAsFile = "export it as PDF if it is a document, or as JPEG if it is a photo"
	unpack       = "unpack it and send the file that is inside"
)

// otherFormats lists what people send by mistake. The first match wins. A type
// also matches the types that are built on it, as ZIP does for Word's.
var otherFormats = []struct{ typePrefix, name, advice string }{
	{"image/heic", "a HEIC picture", saveAsJPEG + " (on an iPhone, choose Settings, Camera, Formats, Most Compatible)"},
	{"image/heif", "a HEIC (HEIF) picture", saveAsJPEG},
	{"image/avif", "an AVIF picture", saveAsJPEG},
	{"image/gif", "a GIF picture", saveAsJPEG},
	{"image/bmp", "a BMP picture", saveAsJPEG},
	{"image/jxl", "a JPEG XL picture", "save it as a standard JPEG"},
	{"image/jp2", "a JPEG 2000 picture", "save it as a standard JPEG"},
	{"image/jpx", "a JPEG 2000 picture", "save it as a standard JPEG"},
	{"image/svg", "an SVG drawing", saveAsJPEG},
	{"image/vnd.adobe.photoshop", "a Photoshop picture", saveAsJPEG},
	{"application/pdf", "a PDF", "save its page as JPEG"},
	{"application/postscript", "a PostScript file", exportAsFile},
	{"application/msword", "a Word document", exportAsFile},
	{"application/vnd.openxmlformats-officedocument.wordprocessingml", "a Word document", exportAsFile},
	{"application/vnd.ms-excel", "an Excel workbook", exportAsFile},
	{"application/vnd.openxmlformats-officedocument.spreadsheetml", "an Excel workbook", exportAsFile},
	{"application/vnd.ms-powerpoint", "a PowerPoint presentation", exportAsFile},
	{"application/vnd.openxmlformats-officedocument.presentationml", "a PowerPoint presentation", exportAsFile},
	{"application/vnd.oasis.opendocument", "an OpenDocument file", exportAsFile},
	{"text/rtf", "an RTF document", exportAsFile},
	{"application/vnd.ms-outlook", "an Outlook email", "save its attachment and send that"},
	{"message/rfc822", "an email", "save its attachment and send that"},
	{"application/x-ole-storage", "a Microsoft Office file", exportAsFile},
	{"application/zip", "a ZIP archive", unpack},
	{"application/vnd.rar", "a RAR archive", unpack},
	{"application/x-7z", "a 7-Zip archive", unpack},
	{"application/gzip", "a gzip archive", unpack},
	{"application/x-tar", "a tar archive", unpack},
	{"video/", "a video", "send a still picture, as JPEG"},
	{"text/html", "a web page (HTML)", "download the file itself and send that"},
	{"text/plain", "text", "send the file itself"},
}

// Describe says what a file of another format is, and what to do about it. The
// words suit the end of a refusal: "this is a GIF picture, so save it as JPEG".
func Describe(content []byte) string {
	if len(content) == 0 {
		return "this file is empty"
	}
	if bytes.HasPrefix(content, []byte("II+\x00")) || bytes.HasPrefix(content, []byte("MM\x00+")) {
		return "this is a BigTIFF picture, so " + saveAsJPEG
	}
	detected := mimetype.Detect(content)
	for _, other := range otherFormats {
		for kind := detected; kind != nil; kind = kind.Parent() {
			if strings.HasPrefix(kind.String(), other.typePrefix) {
				return "this is " + other.name + ", so " + other.advice
			}
		}
	}
	if extension := strings.TrimPrefix(detected.Extension(), "."); extension != "" {
		return "this is a file of type " + strings.ToUpper(extension) + ", so convert it"
	}
	return "this file is of no known type"
}
