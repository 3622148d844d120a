// Package docker tests the Dockerfile and docker-compose.yml as they ship.
package docker
