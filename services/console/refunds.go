package console

import (
	"context"

	"github.com/gin-gonic/gin"
)

func (s *server) mountRefunds(context.Context, gin.IRouter) error { return nil }
