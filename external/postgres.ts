import pg from 'pg';

export interface Database {
  /** Without `values`, the text may hold several statements, which run as one transaction. */
  query<Row>(text: string, values?: unknown[]): Promise<Row[]>;
  close(): Promise<void>;
}

export interface DatabaseOptions {
  readonly url: string;
  readonly connections: number;
  /** Milliseconds to wait for a connection, and again for an answer. */
  readonly timeout: number;
}

/** A pool that connects on demand, and drops a connection once it has failed. */
export function openDatabase({ url, connections, timeout }: DatabaseOptions): Database {
  const pool = new pg.Pool({
    connectionString: url,
    max: connections,
    connectionTimeoutMillis: timeout,
    query_timeout: timeout,
    keepAlive: true,
    fallback_application_name: 'trustwire',
  });
  // The loss of an idle connection would otherwise end the process; the next query reports any lasting fault.
  pool.on('error', () => undefined);
  return {
    query: async <Row>(text: string, values?: unknown[]) => (await pool.query(text, values)).rows as Row[],
    close: () => pool.end(),
  };
}
