# Publishes to JSR when a tag such as v0.1.0 is pushed. The package must first be linked to this repository in its
# settings on JSR; no token is needed. That link also gives the README's relative links and pictures their address.
# In the same settings choose the README as the source of the overview, or JSR shows the comment of mod.ts instead.
name: Publish

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  checks:
    uses: ./.github/workflows/ci.yml

  publish:
    needs: checks
    runs-on: ubuntu-latest
    permissions:
      contents: read
      id-token: write
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version-file: .dvmrc
      - name: Check that the tag names the version in deno.json
        run: test "$GITHUB_REF_NAME" = "v$(jq -r .version deno.json)"
      - run: deno publish
