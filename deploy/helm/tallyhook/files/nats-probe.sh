#!/bin/sh
# Has NATS restarted after a write error, such as a full disk: until then, a stream refuses every write.
# The restart waits for room. An earlier one would fail, and the next would come after a back-off of minutes.
#
#   nats-probe.sh FOLDER URL          A liveness probe. It fails if NATS is unhealthy and FOLDER has room.
#   nats-probe.sh -k PID FOLDER URL   A health check, for Docker, which restarts only a container that has
#                                     ended. It fails if NATS is unhealthy, and stops NATS if FOLDER has room.
pid=
if [ "$1" = -k ]; then
  pid=$2
  shift 2
fi
folder=$1
url=$2

# The time limit is the caller's: some builds of BusyBox crash on wget's -T.
answers() { wget -q -O /dev/null "$1"; }

has_room() {
  df -Pk "$folder" | {
    read -r _
    read -r _ _ _ kibibytes _
    [ "$kibibytes" -ge 16384 ]
  }
}

answers "$url" && exit 0
if [ -z "$pid" ]; then
  ! has_room
  exit
fi
# A server that is still reading its streams at start-up fails the first of these URLs too.
if has_room && answers "${url%%\?*}?js-server-only=true" && sleep 1 && ! answers "$url"; then
  kill "$pid"
fi
exit 1
