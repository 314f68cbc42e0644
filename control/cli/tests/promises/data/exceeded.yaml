# The cut costs this flow packets, so the run fails.
network: triangle
duration: 1s
flows: [{ name: f, from: s1, to: s2 }]
events: [{ at: 500ms, cut: [s1, s2] }, { at: 500ms, cut: [s1, s3] }]
expect: { f: { lost: 0 } }
