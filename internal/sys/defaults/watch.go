package defaults

import "time"

// Settle outlasts the pauses of a script that opens a file anew for each line, and the coarsest timestamps, FAT's.
const Settle = 2 * time.Second

// TemporaryNames match the files and folders that programs write to and then rename or remove.
var TemporaryNames = []string{
	"*.tmp", "*.temp", "*.part", "*.partial", // These are in wide use.
	"*.crdownload", "*.download", "*.filepart", // Chrome, Safari and WinSCP use these.
	".*.??????", ".~tmp~", ".rsync-partial", // These are rsync's.
	".*.swp", ".goutputstream-*", // Vim and GNOME's programs use these.
	".nfs????????*", ".fuse_hidden*", // Such a file has been deleted while it was open.
}
