package console

import "github.com/gin-gonic/gin"

func (s *server) mountVouchers(gin.IRouter) {}
