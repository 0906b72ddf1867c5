import { afterEach } from '@jest/globals';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import path from 'node:path';

const servers = [];
afterEach(() => servers.splice(0).forEach((server) => server.close().closeAllConnections()));

/** Serves `folder` on loopback, with Range. `intercept(file, response, bytes)` returns true to answer by itself. */
export async function webServer(folder, tls?) {
  const site = { requests: [], intercept: undefined, supportsRange: true };
  const server = (tls ? https : http).createServer(tls ?? {}, (request, response) => {
    const file = request.url.slice(1).split('?')[0];
    const { range } = request.headers;
    site.requests.push(range ? `${file} ${range}` : file);
    const whole = fs.existsSync(path.join(folder, file))
      ? fs.readFileSync(path.join(folder, file))
      : undefined;
    const from = range && site.supportsRange ? Number(/\d+/.exec(range)[0]) : 0;
    const bytes = whole?.subarray(from);
    response.statusCode = !whole ? 404 : from === 0 ? 200 : bytes.length > 0 ? 206 : 416;
    if (response.statusCode === 206)
      response.setHeader('content-range', `bytes ${from}-${whole.length - 1}/${whole.length}`);
    if (!site.intercept?.(file, response, bytes, request)) response.end(bytes);
  });
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(site, { url: `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}/` });
}

/** Announces all of `bytes`, sends `count` of them, and closes the connection. */
export function dropAfter(count, response, bytes) {
  response.setHeader('content-length', bytes.length).flushHeaders();
  response.socket.end(bytes.subarray(0, count));
  return true;
}
