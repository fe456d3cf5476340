# Installers for the steps. Each does nothing if its tool is there.

as_root() {
    if [[ $EUID -eq 0 ]]; then "$@"; else sudo "$@"; fi
}

# need_packages DEBIAN_PACKAGE[:ARCHITECTURE]...
need_packages() {
    local package missing=()
    for package; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    [[ ${#missing[@]} -gt 0 ]] || return 0
    for package in "${missing[@]}"; do
        [[ $package != *:* ]] || as_root dpkg --add-architecture "${package#*:}"
    done
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# need_component CARGO_COMMAND RUSTUP_COMPONENT
need_component() {
    cargo "$1" --version >/dev/null 2>&1 || rustup component add "$2"
}

need_cargo_fuzz() {
    command -v c++ >/dev/null || need_packages g++
    # It only drives cargo, so it is built the quick way.
    cargo fuzz --version >/dev/null 2>&1 ||
        CARGO_PROFILE_DEV_DEBUG=0 cargo install --quiet --debug --locked cargo-fuzz --version '^0.13'
}

# need_conda NAME PACKAGE...: installs from conda-forge, and puts the programs first in PATH.
need_conda() {
    local prefix=${XDG_CACHE_HOME:-$HOME/.cache}/nestmap-ci/$1
    command -v micromamba >/dev/null || { echo "this step needs micromamba"; exit 1; }
    [[ -x $prefix/bin/cargo ]] ||
        micromamba create --quiet --yes --prefix "$prefix" -c conda-forge "${@:2}" >/dev/null
    export PATH=$prefix/bin:$PATH
}

# The oldest compiler that the library supports.
need_oldest_rust() {
    need_conda oldest rust=1.85 rust-std-wasm32-unknown-unknown=1.85
    [[ $(rustc --version) == "rustc 1.85."* ]] || { echo "expected Rust 1.85"; exit 1; }
    export CARGO_TARGET_DIR=target/oldest
}

# `cargo test`, for steps whose tests spend little time in dependencies, which are slow to optimize.
quick_test() {
    cargo test --quiet --config 'profile.dev.package."*".opt-level=0' "$@"
}
