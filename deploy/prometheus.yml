global:
  scrape_interval: 5s

scrape_configs:
  - job_name: conewire
    # Compose gives the service's name one address for each replica.
    dns_sd_configs:
      - names: [conewire]
        type: A
        port: 9090
        refresh_interval: 10s
