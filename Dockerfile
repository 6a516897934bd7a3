FROM python:3.12-slim

# Chinese, Japanese and Korean letters, for reports.
RUN apt-get update && apt-get install -y --no-install-recommends fonts-wqy-microhei && rm -r /var/lib/apt/lists

WORKDIR /opt/ipca
COPY requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps .

RUN useradd --create-home --uid 10001 ipca && install -d -o ipca -m 700 /data
USER ipca
WORKDIR /home/ipca
ENV IPCA_DATA_DIR=/data
# Compiles the kernels, so that the first fit need not.
RUN python -m ipca_core.engine.warm

VOLUME /data
EXPOSE 8050
HEALTHCHECK CMD python -c "import urllib.request as web; web.urlopen('http://127.0.0.1:8050/healthz', timeout=5)"
CMD ["ipca", "serve", "--host", "0.0.0.0", "--port", "8050", "--no-browser"]
