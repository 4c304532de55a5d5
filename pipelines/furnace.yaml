# Tube skin temperature of 15 cracker furnaces, and when to decoke them (Kano 1998, chapter 3).
format: 1
kind: furnace

seed: 0
runs_per_furnace: 12
plant: null                   # your own furnaces in place of generated ones: see docs/guides/furnaces.md

unseen_runs: 6                # each furnace's last runs, at most half of them, kept for validation
components: null              # K; by default chosen by leaving out whole runs

plan:
  most_down: 2
  decoke_days: 3
  feed: {}                    # planned naphtha in t/h by furnace; by default its recent rate
