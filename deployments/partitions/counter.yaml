psa_framework_version: 1.1
name: COUNTER
description: Hands out serial numbers that never repeat.
type: PSA-ROT
priority: NORMAL
model: SFN
entry_init: counter_init
stack_size: 0x400
services:
  - name: COUNTER_NEXT
    sid: 0x0000f100
    connection_based: false
    non_secure_clients: false
  - name: COUNTER_READ
    sid: 0x0000f101
    connection_based: false
    non_secure_clients: true
