export class Users {
  newest(): string {
    return 'a visitor';
  }
}

export class Mailer {
  from: string;

  constructor(from: string) {
    this.from = from;
  }
}

export function welcome(mailer: Mailer, users: Users): string {
  return `${mailer.from} welcomes ${users.newest()}`;
}
