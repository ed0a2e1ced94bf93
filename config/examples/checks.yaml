# yaml-language-server: $schema=../checks.schema.json
version: 1
defaults:
  source: chicks.parquet
  warnOn: 1
  schedule: "0 2 * * *"
  timezone: Europe/London
checks:
  - name: growth
    formula: weight ~ Time * factor(Diet) + (Time | Chick)
    failOn: ${FAIL_ON:-5}
  - name: first-week
    formula: weight ~ Time + (1 | Chick)
    where: Time <= 7
    schedule: "30 6 * * MON"
