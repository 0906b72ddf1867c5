import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { setTimeout } from 'node:timers/promises';
import { causeOf, codeOf } from '../../common/error.js';
import type { PartialDownload } from './partial-download.js';
import { PullFailure, type PullResultName } from './result.js';

export interface Transfer {
  /** Milliseconds of silence after which a connection is given up. */
  readonly timeout: number;
  /** Attempts after the first that may pass without a new byte. */
  readonly retries: number;
  readonly signal?: AbortSignal;
}

export interface Wanted {
  readonly url: URL;
  readonly maxSize: number;
  /** The result when the server or the network fails. */
  readonly unreachable: PullResultName;
  /** The result when what arrives cannot be the file. */
  readonly wrong: PullResultName;
  /** Called for each piece that arrives, with the file's size where the server has told it. */
  readonly onData?: (length: number, total: number | undefined) => void;
}

/** The server answered with a web page, as many do for a file that they lack. */
export class WebPageFailure extends PullFailure {}

const MOST_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
const RETRY_DELAY = 100;
const WEB_PAGE = /^\s*<(!doctype|!--|\?xml|html|head|body|title|meta|script|div|h1|p)[\s>]/i;

/** A URL without the parts that may be secret. */
export function shown(url: URL): string {
  return url.origin + url.pathname;
}

function send(url: URL, from: number, { timeout, signal }: Transfer): Promise<IncomingMessage> {
  const headers = {
    'accept-encoding': 'identity',
    'cache-control': 'no-cache',
    ...(from > 0 && { range: `bytes=${from}-` }),
  };
  return new Promise((resolve, reject) => {
    let response: IncomingMessage | undefined;
    const request = (url.protocol === 'https:' ? https : http).get(url, {
      headers,
      timeout,
      signal,
      agent: false,
    });
    request.on('response', (answer) => resolve((response = answer))).on('error', reject);
    request.on('timeout', () => {
      const error = Object.assign(new Error(`it timed out after ${timeout} ms of silence`), {
        code: 'ETIMEDOUT',
      });
      (response ?? request).destroy(error);
    });
  });
}

async function follow(
  { url: first, unreachable }: Wanted,
  from: number,
  transfer: Transfer,
): Promise<IncomingMessage> {
  let url = first;
  for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
    const response = await send(url, from, transfer);
    const { location } = response.headers;
    if (!REDIRECTS.includes(response.statusCode ?? 0) || location === undefined) return response;
    response.destroy();
    const next = URL.canParse(location, url.href) ? new URL(location, url) : undefined;
    if (!next || ![url.protocol, 'https:'].includes(next.protocol)) {
      throw new PullFailure(
        unreachable,
        `${shown(first)} redirects to an address that is not ${url.protocol === 'https:' ? 'HTTPS' : 'HTTP or HTTPS'}.`,
      );
    }
    url = next;
  }
  throw new PullFailure(unreachable, `${shown(first)} redirects more than ${MOST_REDIRECTS} times.`);
}

function receive(response: IncomingMessage, wanted: Wanted, partial: PartialDownload): Promise<void> {
  const { url, maxSize, wrong, onData } = wanted;
  const announced = response.headers['content-length'];
  const total = announced === undefined ? undefined : partial.length + Number(announced);
  return new Promise((resolve, reject) => {
    response.on('end', resolve).on('error', reject);
    response.on('data', (chunk: Buffer) => {
      try {
        if (partial.length === 0 && WEB_PAGE.test(chunk.toString('utf8', 0, 256))) {
          throw new WebPageFailure(
            wrong,
            `${shown(url)} is an HTML page, not the file; check the address, and any proxy or login in between.`,
            200,
          );
        }
        if (Math.max(total ?? 0, partial.length + chunk.length) > maxSize) {
          throw new PullFailure(wrong, `${shown(url)} is larger than the ${maxSize} bytes that it may be.`);
        }
        partial.append(chunk);
        onData?.(chunk.length, total);
      } catch (error) {
        response.removeAllListeners('data').removeAllListeners('end').destroy();
        reject(error instanceof PullFailure ? error : new Error(causeOf(error), { cause: error }));
      }
    });
  });
}

async function attempt(wanted: Wanted, partial: PartialDownload, transfer: Transfer): Promise<void> {
  const response = await follow(wanted, partial.length, transfer);
  const { statusCode: status = 0, headers } = response;
  const range = /^bytes (\d+)-(\d+)\/(\d+|\*)$/.exec(headers['content-range'] ?? '');
  if (status === 200) partial.rewind();
  if (status === 200 || (status === 206 && Number(range?.[1]) === partial.length)) {
    await receive(response, wanted, partial);
    if (status === 206 && partial.length < Number(range?.[3])) throw new Error('the server sent only a part');
    return;
  }
  response.destroy();
  if ((status === 206 || status === 416) && partial.length > 0) {
    await partial.discard();
    return attempt(wanted, partial, transfer);
  }
  const result = status === 404 || status === 410 ? 'SWUP_NO_FILE' : wanted.unreachable;
  throw new PullFailure(
    result,
    `${shown(wanted.url)} answered ${status} ${http.STATUS_CODES[status] ?? 'as its status'}.`,
    status,
  );
}

/** Completes `partial`, with a Range request where it already holds something. */
export async function download(
  wanted: Wanted,
  partial: PartialDownload,
  transfer: Transfer,
): Promise<Buffer> {
  let furthest = partial.length;
  for (let failures = 0; ; failures++) {
    try {
      await attempt(wanted, partial, transfer);
      return await partial.bytes();
    } catch (error) {
      transfer.signal?.throwIfAborted();
      if (error instanceof PullFailure) throw error;
      const hasAdvanced = partial.length > furthest;
      if (hasAdvanced) [furthest, failures] = [partial.length, 0];
      if (failures >= transfer.retries || (!hasAdvanced && codeOf(error) === 'ETIMEDOUT')) {
        const cause = codeOf(error) === 'ECONNRESET' ? 'the connection was dropped' : causeOf(error);
        const after = partial.length > 0 ? `, after ${partial.length} bytes` : '';
        throw new PullFailure(wanted.unreachable, `Cannot fetch ${shown(wanted.url)}: ${cause}${after}.`);
      }
      await setTimeout(RETRY_DELAY * 2 ** Math.min(failures, 6), undefined, { signal: transfer.signal });
    }
  }
}
