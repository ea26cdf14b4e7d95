#!/usr/bin/env bash
# For scripts/cross and scripts/dist: building for the other systems, and running what is built.

# shellcheck disable=SC2034
readonly WINDOWS=x86_64-pc-windows-gnu ARM=aarch64-unknown-linux-gnu
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
readonly target work=$target/cross sources=$PWD/scripts/emulation
mkdir -p "$work"

export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export WINEPREFIX=$work/wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe='
# Wine decodes arguments and file names by the locale.
export LC_ALL=C.UTF-8

# Debian's Wine has no preloader, so a heap placed at random can cover an address that Windows
# programs need, and a process then fails to start. Some containers forbid turning that off.
WINE=(wine)
! setarch -R true 2>/dev/null || WINE=(setarch -R wine)

step() { printf '\n== %s (at %d s)\n' "$*" "$SECONDS"; }

fail() {
  echo "error: $*" >&2
  exit 1
}

has_target() {
  [[ ${CROSS_TOOLCHAIN:-} != debian ]] || return 1
  [[ -d $(rustc --print target-libdir --target "$1") ]] || rustup target add "$1"
}

# Debian's compiler and the source of its standard library, unpacked and not installed.
fetch_debian_rust() {
  local root=$work/rust packages package
  [[ ! -e $root/complete ]] || return 0
  # The libraries' names carry versions, which move.
  mapfile -t packages < <(apt-cache depends rustc-web libstd-rust-web-dev |
    awk '$1 == "Depends:" && $2 ~ /^libstd-rust-web-[0-9]/ { print $2 }' | sort -u)
  ((${#packages[@]})) || fail "apt knows no rustc-web; run apt-get update"
  mapfile -t -O "${#packages[@]}" packages < <(apt-cache depends rustc-web "${packages[@]}" |
    awk '$1 == "Depends:" && $2 ~ /^libllvm/ { print $2 }' | sort -u)
  rm -rf "$root"
  mkdir -p "$root/debs"
  (cd "$root/debs" &&
    apt-get download -qq rustc-web libstd-rust-web-dev rust-web-src "${packages[@]}")
  for package in "$root"/debs/*.deb; do dpkg -x "$package" "$root"; done
  rm -r "$root/debs"
  touch "$root/complete"
}

use_debian_rust() {
  local usr=$work/rust/usr objects startup name
  fetch_debian_rust
  export RUSTC=$usr/bin/rustc LD_LIBRARY_PATH=$usr/lib/x86_64-linux-gnu RUSTC_BOOTSTRAP=1
  [[ $1 == "$WINDOWS" ]] || return 0
  # -Zbuild-std leaves out the two objects that every Windows program is linked with.
  objects=$("$RUSTC" --print target-libdir --target "$1")
  startup=$("$RUSTC" --print sysroot)/lib/rustlib/src/rust/library/rtstartup
  mkdir -p "$objects"
  for name in rsbegin rsend; do
    [[ -e $objects/$name.o ]] ||
      "$RUSTC" --target "$1" --emit=obj -o "$objects/$name.o" "$startup/$name.rs"
  done
}

# cargo_for TARGET SUBCOMMAND ARGUMENT...
cargo_for() (
  local triple=$1 subcommand=$2 extra=()
  shift 2
  if ! has_target "$triple"; then
    use_debian_rust "$triple"
    extra=(-Zbuild-std)
  fi
  cargo "$subcommand" "${extra[@]}" --locked --target "$triple" "$@"
)

# Wine's services would keep a pipe open for ever, so its output goes by way of a file.
run_wine() {
  local log status=0
  log=$(mktemp "$work/wine.XXXXXX")
  "${WINE[@]}" "$@" </dev/null >"$log" 2>&1 || status=$?
  cat "$log"
  rm "$log"
  return "$status"
}

stop_wine() {
  [[ -d $WINEPREFIX ]] || return 0
  wineserver -k || true
  wineserver -w
}

prepare_wine() {
  local library=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
  [[ ! -e $library ]] || return 0
  run_wine wineboot --init >"$work/wineboot.log"
  wineserver -w
  [[ -e $library ]] ||
    x86_64-w64-mingw32-gcc -shared -o "$library" "$sources/process_prng.c" -ladvapi32
}

run_arm() {
  local shim=$work/termios2.so
  [[ $shim -nt $sources/termios2.c ]] ||
    aarch64-linux-gnu-gcc -shared -fPIC -o "$shim" "$sources/termios2.c"
  qemu-aarch64-static -L /usr/aarch64-linux-gnu -E "LD_PRELOAD=$shim" "$@"
}
