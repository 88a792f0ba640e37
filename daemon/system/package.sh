#!/bin/sh
# package.sh FOLDER: makes a source tarball of the last commit there, and from it a Debian package.
set -eu
umask 022
top=$(cd "$(dirname "$0")/../.." && pwd)
mkdir -p "$1"
out=$(cd "$1" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

version=$(sed -n "s/^  version: '\(.*\)',$/\1/p" "$top/meson.build")
name=nbfec-$version
if [ -e "$top/.git" ]; then
    git -C "$top" diff --quiet HEAD || echo 'Changes that are not committed are left out.' >&2
    git -C "$top" archive --prefix="$name/" -o "$out/$name.tar.gz" HEAD
else
    tar -C "$top" --exclude='./build*' --transform="s|^\.|$name|" -czf "$out/$name.tar.gz" .
fi

cd "$work"
tar -xzf "$out/$name.tar.gz"
library_folder=lib/$(dpkg-architecture -q DEB_HOST_MULTIARCH)
eval "$(DEB_BUILD_MAINT_OPTIONS=hardening=+all DEB_CFLAGS_MAINT_STRIP='-g -O2' dpkg-buildflags --export=sh)"
{
    meson setup build "$name" --prefix=/usr --libdir="$library_folder" --strip \
        -Dproto=enabled -Dcommand=enabled -Dtests=disabled &&
        meson install -C build --destdir "$work/debian/nbfec"
} >log 2>&1 || {
    cat log >&2
    exit 1
}

root=debian/nbfec
find "$root/usr/share/man" -type f -exec gzip -9n {} +
cp "$name/LICENSE" "$root/usr/share/doc/nbfec/copyright"
mkdir "$root/DEBIAN"
printf 'libnbfec %s nbfec\nlibnbfec-proto %s nbfec\n' "${version%%.*}" "${version%%.*}" \
    >"$root/DEBIAN/shlibs"
echo 'activate-noawait ldconfig' >"$root/DEBIAN/triggers"
cat >"$root/DEBIAN/postinst" <<'END'
#!/bin/sh
set -e
if [ "$1" = configure ] && command -v systemd-sysusers >/dev/null; then
    systemd-sysusers nbfec.conf
fi
END
chmod 755 "$root/DEBIAN/postinst"
cat >debian/control <<END
Source: nbfec
Section: net
Priority: optional
Maintainer: ${DEBFULLNAME:-The nbfec developers} <${DEBEMAIL:-root@localhost}>

Package: nbfec
Architecture: any
Depends: \${shlibs:Depends}
Recommends: libssl-dev, libxxhash-dev
Description: forward error correction for UDP
 Delivers files and live streams over networks that lose packets, by unicast or
 multicast and with no return path. This package has the command, and the
 libraries with their headers.
END
printf 'nbfec (%s) unstable; urgency=medium\n\n  * Built from source.\n\n -- %s  %s\n' "$version" \
    "$(sed -n 's/^Maintainer: //p' debian/control)" "$(date -R)" >debian/changelog
dpkg-shlibdeps -xnbfec "$root/usr/bin/nbfec" "$root/usr/$library_folder"/*.so."$version" 2>log ||
    { cat log >&2 && exit 1; }
dpkg-gencontrol -P"$root"
dpkg-deb --root-owner-group --build "$root" "$out" >/dev/null
ls "$out/$name.tar.gz" "$out/nbfec_${version}_"*.deb
