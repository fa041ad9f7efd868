# shellcheck shell=sh source-path=SCRIPTDIR
# Debian's qBittorrent, which has one account. It looks for no peers, and fetches nothing.
. "$(dirname "$0")/common.sh"

serve() {
    hash=$(password aliddell | python3 -c '
import base64, hashlib, sys
salt = bytes(16)
key = hashlib.pbkdf2_hmac("sha512", sys.stdin.buffer.read(), salt, 100_000)
print(base64.b64encode(salt).decode(), base64.b64encode(key).decode(), sep=":")')
    mkdir -p qBittorrent/config
    cat >qBittorrent/config/qBittorrent.conf <<END
[Meta]
MigrationVersion=4
[LegalNotice]
Accepted=true
[Network]
PortForwardingEnabled=false
[BitTorrent]
Session\InterfaceAddress=127.0.0.1
Session\Port=$SPARE_PORT
Session\DHTEnabled=false
Session\LSDEnabled=false
Session\PeXEnabled=false
[Preferences]
Connection\ResolvePeerCountries=false
WebUI\UseUPnP=false
WebUI\Address=127.0.0.1
WebUI\Port=$PORT
WebUI\Username=aliddell
WebUI\Password_PBKDF2="@ByteArray($hash)"
END
    restartable qbittorrent-nox --profile="$PWD"
}

end_sessions() {
    restart
}

"$@"
