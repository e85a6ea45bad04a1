/** What differs between a server and the embedded database in dumping and importing. */
export interface DumpTool {
  dump(
    args: string[],
    write: (sql: Iterable<string> | AsyncIterable<Buffer>) => Promise<void>,
  ): Promise<void>;
  import(path: string): Promise<void>;
}
