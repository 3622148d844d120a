# Sends a file to receivers with different loss, on a network with no way out.
#
#   docker compose up --build
#   docker compose up --build --scale receiver=8
#
# It ends by itself. ./out then holds the original, a folder for each receiver
# with its verified copy and its report, and report.html.

x-common: &common
  image: ${COMPOSE_PROJECT_NAME:-rlncast}-compose # built once, by prepare
  pull_policy: never
  environment:
    RLNC_GROUP: "[ff15::7667]:7667"
  volumes: ["./out:/out"]
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-receiver: &receiver
  <<: *common
  networks:
    lan:
      aliases: [receivers] # the sender counts the addresses of this name
  depends_on:
    prepare: {condition: service_completed_successfully}

services:
  # Docker makes ./out for root alone. This opens it to the others, and writes the file to send.
  prepare:
    <<: *common
    build:
      context: .
      target: compose
      args:
        BUILDER: ${RLNC_BUILDER:-golang:1.26}
    pull_policy: build
    user: "0"
    cap_add: [FOWNER, DAC_OVERRIDE]
    network_mode: none
    command: [compose, prepare]

  receiver:
    <<: *receiver
    command: [compose, receive, receiver, --drop, 10%]

  far:
    <<: *receiver
    command: [compose, receive, far, --drop, 20%]

  bursty:
    <<: *receiver
    command: [compose, receive, bursty, --drop, gemodel 1% 9%]

  sender:
    <<: *common
    networks: [lan]
    depends_on: [receiver, far, bursty]
    command: [compose, send, --k, "24", --omega, "6", --interleave, "1", --rate, 100mbit]

  report:
    <<: *common
    network_mode: none
    depends_on:
      sender: {condition: service_completed_successfully}
      receiver: {condition: service_completed_successfully}
      far: {condition: service_completed_successfully}
      bursty: {condition: service_completed_successfully}
    command: [compose, report]

networks:
  lan:
    internal: true
    # Docker's firewall drops IPv4 multicast even within an internal network.
    enable_ipv6: true
    ipam:
      config:
        - subnet: ${RLNC_SUBNET:-fd77:7667::/64}
