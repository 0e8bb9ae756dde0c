package console

import "github.com/gin-gonic/gin"

func (s *server) mountDashboards(pages, api gin.IRouter) error { return nil }
