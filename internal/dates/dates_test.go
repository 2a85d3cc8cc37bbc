package dates_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/dates"
	"github.com/bonafide-trust/bonafide/internal/seeded"
)

var fourthOfSeptember = time.Date(1990, time.September, 4, 0, 0, 0, 0, time.UTC)

func TestDaySpellings(t *testing.T) {
	for _, text := range []string{
		"1990-09-04", "1990/9/4", "19900904", "04-09-1990", "4.9.1990", "4 9 1990", "04–09–1990", `04\09\1990`, "1990_09_04",
		"4th/09/1990",
		"１９９０-０９-０４", "\u200e04/\u200e09/\u200e1990", "'1990-09-04'", " 4 sep 1990 ", "4 Sept 1990", "4 Sept. 1990", "04-SEPTEMBER-1990",
		"04SEP1990", "4th of September, 1990", "Sept 4, 1990", "Tuesday, 4 September 1990", "1990 Sep 4", "4 septembre 1990",
		"1990-09-04T00:00:00+01:00", "1990-09-04T00:00:00.000Z", "1990-09-04T00:00:00-0500", "1990-09-04 00:00:00.0000000",
		"19900904T000000Z",
		"04/09/1990 12:00:00 AM", "1990-09-04 00:00:00 WAT", "Tue Sep 04 00:00:00 SAST 1990", "1990-09-04T00:00+01:00[Africa/Lagos]",
		"Tue Sep 04 1990 00:00:00 GMT+0100 (West Africa Standard Time)",
	} {
		day, err := dates.Day(text)
		assert.NoError(t, err, text)
		assert.Equal(t, fourthOfSeptember, day, text)
	}
}

func TestDayRefuses(t *testing.T) {
	for want, texts := range map[error][]string{
		dates.ErrUnreadable: {
			"", "Not Available", "NaN-NaN-NaN", "****", "31-04-1993", "06/28/1993", "10-06-93", "4 Sept 90", "0001-01-01", "1990",
			"Sept 1990", "04091990", "652406400000", "4 Foo 1990", "1990-09-04T25:00:00Z",
		},
		dates.ErrTimeOfDay: {
			"1990-09-03T23:00:00.000Z", "1990-09-04T00:00:00.5Z", "1990-09-04T01:00:00+01:00", "1990-09-03 23:00", "19900903T230000Z",
			"Mon, 03 Sep 1990 23:00:00 GMT", "03/09/1990 11:00:00 PM", "3 Sept 1990 11pm",
		},
	} {
		for _, text := range texts {
			_, err := dates.Day(text)
			assert.ErrorIs(t, err, want, text)
		}
	}
}

func TestDayBetweenZones(t *testing.T) {
	for _, text := range []string{"1990-09-04T00:00:00+03:00", "1990-09-04T20:59:59Z", "1990-09-04 12:00", "1990-09-04T01:00:00+01:00"} {
		day, err := dates.DayBetweenZones(text, 0, 3*time.Hour)
		assert.NoError(t, err, text)
		assert.Equal(t, fourthOfSeptember, day, text)
	}
	for _, text := range []string{
		"1990-09-03T21:00:00Z", "1990-09-03 23:00:00", "1990-09-03T19:00:00-04:00", "1990-09-04T00:30:00+01:00",
	} {
		_, err := dates.DayBetweenZones(text, 0, 3*time.Hour)
		assert.ErrorIs(t, err, dates.ErrTimeOfDay, text)
	}
}

func TestIsPlaceholder(t *testing.T) {
	for _, text := range []string{"", "N/A", "NaN-NaN-NaN", "0000-00-00", "00-00-00", "00/00/0000 12:00:00 AM", "0001-01-01T00:00:00"} {
		assert.True(t, dates.IsPlaceholder(text), text)
	}
	for _, text := range []string{"1990", "10061993", "10-06-93", "31-04-1993", "1990-00-00", "١٩٩٠"} {
		assert.False(t, dates.IsPlaceholder(text), text)
	}
}

func FuzzDay(f *testing.F) {
	seeds := []string{"1993-06-10", "10/06/1993", "19930610", "10th June 1993", "Jun 10, 1993 12 am", "1993-06-10T00:00:00Z", "0000-00-00"}
	seeded.Fuzz(f, seeds, func(t *testing.T, text string) {
		day, err := dates.Day(text)
		if err != nil {
			require.Zero(t, day)
			return
		}
		require.False(t, dates.IsPlaceholder(text))
		for _, layout := range []string{time.DateOnly, "2/1/2006", "2 January 2006", time.RFC1123} {
			again, err := dates.Day(day.Format(layout))
			require.NoError(t, err)
			require.Equal(t, day, again)
		}
	})
}
