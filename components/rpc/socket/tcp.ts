export interface TcpPlace {
  readonly host: string;
  readonly port: number;
}

/** Keep-alive finds a peer that vanished without a word. */
export const TCP_OPTIONS = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 } as const;
