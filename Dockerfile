FROM node:22.20.0-bookworm-slim AS build
WORKDIR /app
COPY . .
RUN npm ci && npm prune --omit=dev --ignore-scripts

FROM node:22.20.0-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN install -d -o node -g node -m 700 /data && ln -s /app/dist/agent-audit.cjs /usr/local/bin/agent-audit
USER node
ENV AUDIT_DATA_DIR=/data AUDIT_HOST=0.0.0.0
VOLUME /data
EXPOSE 4318 4380
ENTRYPOINT ["agent-audit"]
CMD ["serve"]
