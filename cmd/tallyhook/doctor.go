package main

import (
	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/services/console"
)

func newDoctorCommand() *cobra.Command { return &cobra.Command{Use: "doctor"} }

func (p *process) doctorOptions() console.DoctorOptions { return console.DoctorOptions{} }
