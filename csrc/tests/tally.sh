#!/bin/sh
# Runs each argument as a command, and counts those that succeed.
passed=0 failed=0
for command in "$@"; do
    if output=$(sh -c "$command" 2>&1); then
        passed=$((passed + 1))
        printf 'ok      %.90s\n' "$command" | head -n 1
        echo "$output" | grep -a '^stat::number_of_executed_units' # libFuzzer's count of runs
    else
        failed=$((failed + 1))
        printf 'FAILED  %s\n%s\n' "$command" "$output"
    fi
done
echo "$passed passed, $failed failed"
[ "$failed" -eq 0 ] && [ "$passed" -gt 0 ]
