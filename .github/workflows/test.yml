name: Test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, macos-15]
        node: [20, 22, 24, 26]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: ${{ matrix.node }}
      - name: Install micromamba, with which a packaging test fetches another Node
        uses: mamba-org/setup-micromamba@v3
        with:
          init-shell: none
      - name: Let the tests use ACLs, strace and vim, and become PID 1
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update -qq
          sudo apt-get install -qq -y acl strace vim
          sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      - run: npm test

  pack:
    name: Build the binaries that ship
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: 20
      - uses: mamba-org/setup-micromamba@v3
        with:
          init-shell: none
      - run: sudo apt-get update -qq && sudo apt-get install -qq -y lld
      - run: npm run prebuilds && npm pack
      - uses: actions/upload-artifact@v7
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
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
        node: [20, 26]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: ${{ matrix.node }}
      - uses: actions/download-artifact@v8
        with:
          name: tarball
      - name: Install node-pty, for the uses that need a terminal
        if: runner.os != 'Windows'
        run: npm ci --include=dev --ignore-scripts && npm rebuild node-pty
      - run: node test/hosts/try-tarball.mjs sigaction-*.tgz
        shell: bash
