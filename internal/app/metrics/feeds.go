package metrics

import "github.com/rlncast/rlncast"

// collectFeeds exports what a receiver knows of the senders of watched folders.
func collectFeeds(s scrape, feeds []rlncast.Feed) {
	for _, f := range feeds {
		labels := []string{"feed", f.ID, "name", f.Name}
		silent := 0.0
		if f.Silent {
			silent = 1
		}
		s.gauge("link_silent", "1 while no heartbeat comes from the sender of a watched folder.", silent, labels...)
		s.counter("link_silences", "Times that the heartbeats have stopped.", f.Silences, labels...)
		s.gauge("last_heartbeat_timestamp_seconds", "When the last heartbeat came.", float64(f.HeardAt.Unix()), labels...)
		s.gauge("feed_files", "Files that the sender says it has ever sent.", float64(f.Sent), labels...)
		s.counter("missed_files", "Files that were sent and never arrived.", f.Missed, labels...)
	}
}
