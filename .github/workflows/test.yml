name: Test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest]
        node: [20, 22, 24, 26]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      - name: Install micromamba, with which a packaging test fetches another Node
        uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - name: Let the tests use strace and vim, and become PID 1
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update -qq
          sudo apt-get install -qq -y strace vim
          sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      - run: npm test

  pack:
    name: Build the binaries that ship
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: sudo apt-get update -qq && sudo apt-get install -qq -y lld
      - run: npm run prebuilds && npm pack
      - uses: actions/upload-artifact@v4
        with:
          name: tarball
          path: sigaction-*.tgz
          if-no-files-found: error

  shipped:
    name: Run the tarball
    needs: pack
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, macos-15-intel, windows-latest]
        node: [20, 26]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      - uses: actions/download-artifact@v4
        with:
          name: tarball
      - name: Install node-pty, for the uses that need a terminal
        if: runner.os != 'Windows'
        run: npm ci --include=dev --ignore-scripts && npm rebuild node-pty
      - run: node test/hosts/try-tarball.mjs sigaction-*.tgz
        shell: bash
