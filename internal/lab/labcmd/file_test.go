package labcmd
