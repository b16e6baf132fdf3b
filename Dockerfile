# Debian 13, because the binaries of upstream uWebSockets.js need a newer glibc than Debian 12 has.
FROM node:24-trixie-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npx tsc -p tsconfig.build.json && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

# It is published only on GitHub. Loading it here fails the build, where a server would fall back to a slower library.
ARG UWS_TAG=v20.69.0
ADD https://github.com/uNetworking/uWebSockets.js/archive/refs/tags/${UWS_TAG}.tar.gz /tmp/uws.tar.gz
RUN mkdir node_modules/uWebSockets.js \
  && tar -xzf /tmp/uws.tar.gz --strip-components=1 -C node_modules/uWebSockets.js \
  && node -e "require('uWebSockets.js')"

FROM node:24-trixie-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/examples examples
# A new volume takes its owner from this folder.
RUN install -d -o node -g node /recordings
USER node
ENV NODE_ENV=production RETICK_HOST=0.0.0.0
HEALTHCHECK --interval=5s --timeout=3s --start-period=20s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.RETICK_PORT || process.env.PORT || 3000}/healthz`).then((r) => process.exit(r.ok ? 0 : 1))"]
ENTRYPOINT ["node", "dist/tools/cli/main.js"]
CMD ["serve", "arena"]
