apiVersion: v2
name: tallyhook
description: Turns Uber and UltraPay webhooks into exact facts in ClickHouse
type: application
version: 0.1.0
appVersion: dev
# The sleep action of preStop needs 1.30, and the image has no shell.
kubeVersion: ">=1.30.0-0"
