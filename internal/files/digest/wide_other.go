//go:build !amd64 || purego

package digest

func fastestMethod(helpers int) method { return newLibrary(helpers) }
