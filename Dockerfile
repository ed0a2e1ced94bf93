# A Debian base, because DuckDB's binaries are built for glibc.
FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY .ci/bundle.js .ci/launch.cjs .ci/
COPY src src
COPY connectors connectors
COPY pipelines pipelines
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:24-bookworm-slim
ENV NODE_ENV=production
WORKDIR /app
COPY package.json LICENSE ./
COPY config config
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
USER node
WORKDIR /data
ENTRYPOINT ["node", "/app/dist/bundle/main/main.js"]
CMD ["--help"]
