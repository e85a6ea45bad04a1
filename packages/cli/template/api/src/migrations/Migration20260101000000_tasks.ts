import { Migration } from '@mikro-orm/migrations';

export class Migration20260101000000_tasks extends Migration {
  override up(): void {
    this.addSql(`
      create table "task" (
        "id" serial primary key,
        "title" varchar(255) not null,
        "done" boolean not null default false
      )`);
  }

  override down(): void {
    this.addSql('drop table "task"');
  }
}
