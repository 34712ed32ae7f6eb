FROM python:3.11-slim

COPY requirements.txt /tmp/
RUN pip install --no-cache-dir --requirement /tmp/requirements.txt
COPY . /tmp/cardsys
RUN pip install --no-cache-dir --no-deps /tmp/cardsys \
    && useradd --system --create-home --home-dir /var/lib/cardsys cardsys \
    && install --directory --owner cardsys --mode 700 /var/backups/cardsys

USER cardsys
ENV CARDSYS_HOME=/var/lib/cardsys
CMD ["cardsys", "--help"]
