#!/bin/sh
# Puts the bundle in which this file lies into the desktop's menu. Run it again after moving the bundle.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
case $here in
*[\"\`\$\\%]*) echo "A menu entry cannot name $here: move the folder to a plainer path." >&2 && exit 1 ;;
esac
entries=${XDG_DATA_HOME:-$HOME/.local/share}/applications
mkdir -p "$entries"
{
    grep -v -e '^Exec=' -e '^Icon=' "$here/pulsemap.desktop"
    printf 'Exec="%s/pulsemap" %%f\nIcon=%s/pulsemap.png\n' "$here" "$here"
} >"$entries/pulsemap.desktop"
echo "Wrote $entries/pulsemap.desktop"
