FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/morrow \
    && /opt/morrow/bin/pip install --no-cache-dir --constraint constraints.txt ".[mqtt,home-assistant,sql]"

FROM python:3.11-slim
COPY --from=build /opt/morrow /opt/morrow
RUN useradd --create-home --uid 1000 morrow && install --directory --owner morrow /workspace
USER morrow
WORKDIR /workspace
ENV PATH=/opt/morrow/bin:$PATH MORROW_HOME=/workspace PYTHONUNBUFFERED=1
VOLUME /workspace
ENTRYPOINT ["morrow"]
CMD ["serve", "/site"]
