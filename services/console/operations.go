package console

import "github.com/gin-gonic/gin"

// DoctorOptions is what the checks need to know.
type DoctorOptions struct{}

func (s *server) mountOperations(gin.IRouter) {}
