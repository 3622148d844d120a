package cli

import (
	"strings"

	"github.com/xrash/smetrics"
)

// suggest returns advice for a word that is none of names. It offers a name
// only if that is a slip of the hand away, or a longer or shorter form.
func suggest(word string, names []string, dashes, title string) string {
	word = strings.ToLower(word)
	best, least := "", min(len(word)/2, 2)+1
	for _, name := range names {
		distance := smetrics.WagnerFischer(word, name, 1, 1, 1)
		if min(len(word), len(name)) >= 3 && (strings.Contains(name, word) || strings.Contains(word, name)) {
			distance = min(distance, 1)
		}
		if distance < least {
			best, least = name, distance
		}
	}
	if best == "" {
		return "see " + title + " --help"
	}
	return "did you mean " + dashes + best + "?"
}
