# For a Prometheus on the network of docker-compose.yml. Each name stands for all the workers of its service.
scrape_configs:
  - job_name: fairwatt
    dns_sd_configs:
      - type: A
        port: 8000
        names: [clock, membership, forecast-intake, metering, bidding, storage-scheduler, scoring, settlement, back-office]
    relabel_configs:
      - source_labels: [__meta_dns_name]
        target_label: service
